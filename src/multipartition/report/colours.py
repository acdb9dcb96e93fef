"""Colours that stay apart under colour blindness, shared by the plots and the report."""

# The ten-colour cycle of Petroff (2021), "Accessible color sequences for data visualization".
_CLUSTERS = (
    "#3f90da",
    "#ffa90e",
    "#bd1f01",
    "#94a4a2",
    "#832db6",
    "#a96b59",
    "#e76300",
    "#b9ac70",
    "#717581",
    "#92dadd",
)
LOW, HIGH, LEVEL = "#74add1", "#f59a5b", "#b8a5d8"
INK, DEEP = "#1f2933", "#08306b"


def cluster_colour(cluster: int) -> str:
    return _CLUSTERS[cluster % len(_CLUSTERS)]


def tint(colour: str, amount: float) -> str:
    """From white at 0 to `colour` at 1."""
    share = min(max(amount, 0), 1)
    return "#" + bytes(round(255 - (255 - channel) * share) for channel in bytes.fromhex(colour[1:])).hex()


def shade(colour: str) -> str:
    """A darker form of `colour`."""
    return "#" + bytes(channel * 3 // 5 for channel in bytes.fromhex(colour[1:])).hex()
