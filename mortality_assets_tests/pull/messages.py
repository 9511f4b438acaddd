"""What the mock publishers receive and send."""

from dataclasses import dataclass, field


@dataclass
class Request:
    path: str
    query: dict
    headers: dict

    @property
    def is_page(self):
        return self.path.startswith("/cdc/resource/") and self.path.endswith(".csv")


@dataclass
class Reply:
    body: bytes | str = b""
    status: int = 200
    headers: dict = field(default_factory=dict)
    cut: int = 0
    """Bytes that are announced and never sent."""
    framed: bool = True
