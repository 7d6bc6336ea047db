"""A plan over its signal as KMZ: the KML, with a `GroundOverlay` and a legend in a corner of the screen."""

from commplan.errors import Warn
from commplan.exports.archive import zipped
from commplan.exports.kml import write_kml
from commplan.exports.signal import Signal
from commplan.exports.signal.picture import BANDS, legend_png, signal_png
from commplan.exports.text import markup
from commplan.features import Drawing

_SIGNAL, _LEGEND = "files/signal.png", "files/legend.png"


def write_kmz(drawing: Drawing, signal: Signal, title: str, warn: Warn) -> bytes:
    """The drawing's heights are above ground."""
    west, south, east, north = map(float, signal.extent)
    swatches = "".join(
        f'<tr><td bgcolor="{band.colour}" width="24"></td><td>{band.meaning}</td></tr>' for band in BANDS
    )
    notes = "".join(f"<p>{markup(note)}</p>" for note in signal.notes)
    about = markup(f"<table>{swatches}<tr><td></td><td>Clear: less, or outside the terrain</td></tr></table>{notes}")
    overlays = (
        f'<Folder><name>Signal</name><GroundOverlay><name>Best margin</name><Snippet maxLines="0"/>'
        f"<description>{about}</description><Icon><href>{_SIGNAL}</href></Icon><LatLonBox>"
        f"<north>{north}</north><south>{south}</south><east>{east}</east><west>{west}</west></LatLonBox>"
        f"</GroundOverlay>\n<ScreenOverlay><name>Legend</name><Icon><href>{_LEGEND}</href></Icon>"
        '<overlayXY x="0" y="0" xunits="fraction" yunits="fraction"/>'
        '<screenXY x="12" y="80" xunits="pixels" yunits="pixels"/>'
        '<size x="-1" y="-1" xunits="pixels" yunits="pixels"/></ScreenOverlay></Folder>\n'
    )
    document = write_kml(drawing, title, warn, above_ground=True, overlays=overlays)
    return zipped({"doc.kml": document, _SIGNAL: signal_png(signal.margins), _LEGEND: legend_png()})
