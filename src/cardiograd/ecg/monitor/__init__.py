"""The beat monitor: one step of fixed size, the same in torch, in ONNX and in C."""
