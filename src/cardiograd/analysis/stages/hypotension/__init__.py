"""The risk of acute hypotension."""
