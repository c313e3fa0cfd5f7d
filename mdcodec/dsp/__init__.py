"""The filter banks behind the codec, on plain arrays."""
