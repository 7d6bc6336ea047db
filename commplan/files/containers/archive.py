"""Opens the zip archive that an xlsx, KMZ or zipped shapefile is, within a bound on what it unpacks to."""

import io
import zipfile
import zlib

from commplan.errors import InputError

MOST_MEMBERS = 5_000
MOST_UNPACKED = 200 * 2**20
ALWAYS_UNPACKED = 5 * 2**20
MOST_EXPANSION = 100
"""Real workbooks and KML unpack to between 5 and 40 times their size."""


def unpack(data: bytes) -> dict[str, bytes]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = archive.infolist()
            _require_bounded_size(members, len(data))
            return {member.filename: _content(archive, member) for member in members}
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, OverflowError, RuntimeError, ValueError):
        raise InputError("", "The archive is damaged or has a password. Save it again, without one.") from None


def with_kmz_opened(members: dict[str, bytes], packed: int) -> dict[str, bytes]:
    """A TAK package holds its overlays as KMZ. All of them together have the room of an archive of `packed` bytes."""
    opened, room = dict(members), allowed_size(packed)
    for name, content in members.items():
        if name.lower().endswith(".kmz") and content.startswith(b"PK"):
            inner = unpack(content)
            opened |= {f"{name}/{own}": text for own, text in inner.items() if own.lower().endswith(".kml")}
            if (room := room - sum(map(len, inner.values()))) < 0 or len(opened) > MOST_MEMBERS:
                raise InputError("", "Too large: the KMZ files in the archive hold too much. Send one at a time.")
        elif name.lower().endswith(".kmz") and b"<kml" in content[:2000]:  # saved under the wrong name
            opened[f"{name}/doc.kml"] = content
    return opened


def allowed_size(packed: int) -> int:
    return min(max(ALWAYS_UNPACKED, MOST_EXPANSION * packed), MOST_UNPACKED)


def _require_bounded_size(members: list[zipfile.ZipInfo], packed: int) -> None:
    allowed = allowed_size(packed)
    if len(members) > MOST_MEMBERS or sum(member.file_size for member in members) > allowed:
        raise InputError(
            "",
            f"Too large: the archive unpacks to more than {allowed / 2**20:.0f} MB or {MOST_MEMBERS:,} files, as a "
            "zip bomb does. Send the points alone, as CSV or KML.",
        )
    # The other methods cannot be stopped part way through a block.
    if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
        raise InputError("", "The archive is packed in an unusual way. Save it again as an ordinary zip archive.")


def _content(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    with archive.open(member) as stream:
        # With no size given, all of a member that lies about its size would be unpacked before the lie is noticed.
        return stream.read(member.file_size)
