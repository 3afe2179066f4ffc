"""The wav2vec2 family, from its safetensors files to ONNX Runtime, without PyTorch."""
