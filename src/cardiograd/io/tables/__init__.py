"""Tables of text: their layouts, the dialects of acquisition software, and what their columns hold."""
