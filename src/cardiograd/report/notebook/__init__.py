"""The plots of `cardiograd.plot`."""
