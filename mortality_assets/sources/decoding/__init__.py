"""Turns a file, however it was saved, into a `Document` of text cells that a source can parse."""

from mortality_assets.sources.decoding.document import LINE, Document
from mortality_assets.sources.decoding.files import decode, enforce_size, is_clutter, member_names
from mortality_assets.sources.decoding.headers import Needs, normalise

__all__ = ["LINE", "Document", "Needs", "decode", "enforce_size", "is_clutter", "member_names", "normalise"]
