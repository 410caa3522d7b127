"""The colours of figures, pages and the console: safe for colour-blind readers."""

INK, FAINT, PALE, ALERT, MARK, ZONE = "#222222", "#8c8c8c", "#c4c4c4", "#D55E00", "#0072B2", "#009E73"
_OKABE_ITO = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#555555")
_COLOURS = (*_OKABE_ITO, "#332288", "#999933", "#882255", "#44AA99", "#AA4499")  # then Paul Tol's muted set


def colour(k: int) -> str:
    return _COLOURS[k % len(_COLOURS)]
