# The class and arguments of the model in `init`, but for these. Without `init`, a StateSpaceNet from scratch.
leads: ${task.leads}
classes: ${task.classes}
window_s: ${task.window_s}
