"""The route that draws a label's bars."""

import re
from typing import Annotated, Any

from fastapi import Query, Response

from api.http.downloads import SVG
from api.http.routing import api_router
from daq.errors import BadInputError

router = api_router(public=False)
_QUIET = 10  # modules of white at each end, which Code 128 needs


@router.get("/barcode.svg")
async def get_barcode(text: Annotated[str, Query(min_length=1, max_length=40)]) -> Response:
    """Draw an id as a Code 128 barcode, which stretches to any size."""
    import zxingcpp

    if not (text.isascii() and text.isprintable()):
        raise BadInputError("bad_value", "A barcode holds only plain letters, digits and signs.")
    code = zxingcpp.create_barcode(text, zxingcpp.BarcodeFormat.Code128)
    picture: Any = code.to_image(add_quiet_zones=False)  # a byte for each module, with 0 for black
    modules = bytes(memoryview(picture))[: picture.shape[1]]
    bars = "".join(
        f"M{bar.start() + _QUIET} 0h{len(bar[0])}v1h-{len(bar[0])}z"
        for bar in re.finditer(b"\0+", modules)
    )
    svg = (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {len(modules) + 2 * _QUIET} 1" '
        f'preserveAspectRatio="none" shape-rendering="crispEdges"><path d="{bars}"/></svg>'
    )
    return Response(svg, media_type=SVG)
