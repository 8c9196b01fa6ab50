# Every beat is labelled Q, and HRV tells ectopic beats by their timing.
method: none
