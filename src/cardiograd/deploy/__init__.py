"""ONNX and C export."""
