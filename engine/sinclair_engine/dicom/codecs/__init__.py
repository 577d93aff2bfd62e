"""Decodes one compressed frame. Each codec checks the frame's size before it decodes."""
