"""A streaming XML parser that refuses a DOCTYPE, so that no entity can be declared."""

from xml.parsers import expat

from topologies.errors import InputError


class XmlParser:
    """Python's expat, with errors as `InputError`. Set handlers on `expat`, then call `feed`.

    `doctype_fix` and `syntax_fix` are the advice given with a DOCTYPE and with invalid XML.
    """

    def __init__(self, file: str, *, doctype_fix: str, syntax_fix: str) -> None:
        self._file = file
        self._doctype_fix = doctype_fix
        self._syntax_fix = syntax_fix
        self._skipped_lines = self._fed_bytes = 0
        self.expat = expat.ParserCreate("utf-8")
        self.expat.StartDoctypeDeclHandler = self._refuse_doctype

    @property
    def line(self) -> int:
        return self.expat.CurrentLineNumber + self._skipped_lines

    @property
    def pending_bytes(self) -> int:
        """The length so far of a tag or comment that has not ended."""
        return self._fed_bytes - self.expat.CurrentByteIndex

    def feed(self, text: str, *, last: bool = False) -> None:
        if not self._fed_bytes:
            padded, text = text, text.lstrip()  # XML allows nothing before its declaration
            self._skipped_lines += padded.count("\n", 0, len(padded) - len(text))
        data = text.encode(errors="surrogatepass")
        self._fed_bytes += len(data)
        try:
            self.expat.Parse(data, last)
        except expat.ExpatError as error:
            cause = f"not valid XML ({expat.ErrorString(error.code)})"
            raise self.error(cause, self._syntax_fix) from error
        if last:
            self._release_handlers()

    def error(self, cause: str, fix: str) -> InputError:
        return InputError(cause, fix, self._file, f"line {self.line}")

    def _release_handlers(self) -> None:
        """A reader and its parser refer to each other, which keeps all that was read in memory."""
        for name in dir(self.expat):
            if name.endswith("Handler"):
                setattr(self.expat, name, None)

    def _refuse_doctype(self, *_: object) -> None:
        cause = "a DOCTYPE can declare entities, which are not expanded"
        raise self.error(cause, self._doctype_fix)
