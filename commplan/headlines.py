"""Words for the sentence that leads a plan on the page."""


def counted(amount: int, noun: str, plural: str = "") -> str:
    """Such as "3 nodes"."""
    return f"{amount:,} {noun if amount == 1 else plural or noun + 's'}"


def out_of(part: int, whole: int, noun: str) -> str:
    """Such as "all 9 sensors" or "7 of 9 sensors"."""
    if part != whole:
        return f"{part:,} of {counted(whole, noun)}"
    return f"the one {noun}" if whole == 1 else f"{'both' if whole == 2 else f'all {whole:,}'} {noun}s"


def acting(amount: int, noun: str, verb: str, plural: str = "") -> str:
    """Such as "1 node serves" or "3 nodes serve"."""
    return f"{counted(amount, noun, plural)} {verb}{'s' * (amount == 1)}"


def percent(share: float) -> str:
    """Only all is 100%, and only none is 0%."""
    whole = round(100 * share)
    return f"{min(max(whole, 1), 99) if 1e-9 < share < 1 - 1e-9 else whole}%"


def duration(seconds: float) -> str:
    """Such as "45 s", "24 min" or "2 h 5 min"."""
    if seconds < 120 and seconds != 60:
        return f"{seconds:.3g} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return " ".join(f"{amount:,} {unit}" for amount, unit in ((hours, "h"), (minutes, "min")) if amount)


def length(value: float, geographic: bool) -> str:
    """A length on a plane has no known unit."""
    if not geographic:
        return f"{value:,.0f}" if value >= 1000 else f"{value:.3g}"
    return f"{value:,.0f} m" if value < 1000 else f"{value / 1000:,.1f} km"
