"""Softcopy presentation states (PS3.3 A.33 and PS3.4 N.2)."""
