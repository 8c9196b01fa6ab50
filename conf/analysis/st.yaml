# These have their defaults in the code:
#   after_j_ms: The level is read this long after the end of the QRS.
#   window_s: The length of the windows of st_windows.csv.
defaults:
  - /cardiograd_st@_here_

# A window whose level has a greater standard error is left empty.
most_error_uv: 40.0
# An episode is this far from the lead's usual level for this long. It lasts while the level is beyond edge_uv.
deviation_uv: 75.0
shortest_s: 30.0
edge_uv: 50.0
# A shorter return to the usual level does not end an episode.
join_s: 30.0
