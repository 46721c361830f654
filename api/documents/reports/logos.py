"""Take a laboratory's logo from the page. Only a worker process may do so."""

from base64 import b64decode
from hashlib import sha256

from api.documents.reports.typesetting import Report, typeset
from config.files import write_whole
from config.model import LabFile
from daq.clock import now
from daq.errors import BadInputError, NotNowError

_PICTURES = {b"\x89PNG\r\n\x1a\n": "png", b"\xff\xd8\xff": "jpg"}  # an SVG can name other files


def keep_logo(lab_file: LabFile, base64: str) -> str:
    """Store a picture under a name made from its bytes, once a report can be typeset with it."""
    try:
        data = b64decode(base64, validate=True)
    except ValueError:
        data = b""
    refusal = BadInputError("bad_picture", "That is no PNG or JPEG picture. Choose another file.")
    if not (kind := next((k for mark, k in _PICTURES.items() if data.startswith(mark)), None)):
        raise refusal
    path = lab_file.source.path.with_name(f"logo-{sha256(data).hexdigest()[:16]}.{kind}")
    if not path.exists():
        try:
            write_whole(path, data)
            trial = Report("", "Trial", "", [], None, [], [], [])
            typeset(trial, lab_file.lab.model_copy(update={"logo": str(path)}), now())
        except OSError as error:
            raise NotNowError(
                "not_saved", f"The logo cannot be stored: {error.strerror}."
            ) from error
        except NotNowError as error:
            path.unlink()
            raise refusal from error
    return path.name
