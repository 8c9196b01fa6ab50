"""The text that acquisition software and wearables export. Each has a NAME, the SIGN that starts it, and `read`."""
