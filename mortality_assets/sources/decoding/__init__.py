"""Turns a file, however it was saved, into a `Document` of text cells that a source can parse."""

from mortality_assets.sources.decoding.document import LINE, Document, normalise
from mortality_assets.sources.decoding.files import decode, enforce_size, is_clutter, member_names

__all__ = ["LINE", "Document", "decode", "enforce_size", "is_clutter", "member_names", "normalise"]
