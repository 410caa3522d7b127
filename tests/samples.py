"""One simulated series, written in every dialect that rvfit reads."""

import gzip
import io

import numpy as np
import openpyxl
from astropy.io import fits
from astropy.table import Table

_random = np.random.default_rng(7)
TIME = np.round(2458000.6 + np.sort(_random.choice(900, 12, replace=False)) + _random.uniform(0, 0.2, 12), 5)
RV = np.round(_random.normal(0, 20, 12), 2)
ERROR = np.round(_random.uniform(1, 3, 12), 2)
INDEX = np.round(_random.uniform(0.1, 0.2, 12), 3)
TELESCOPE = ["east"] * 7 + ["west"] * 5


def rows(pattern, zero=0.0, scale=1.0):
    return "".join(
        pattern.format(
            t=t - zero, v=v / scale, e=e / scale, s=s, tel=tel, code=1 + (tel == "west"), k=k, raw=v + 3
        )
        + "\n"
        for k, (t, v, e, s, tel) in enumerate(zip(TIME, RV, ERROR, INDEX, TELESCOPE, strict=True))
    )


def table():
    columns = {"BJD": TIME, "RV": RV / 1000, "e_RV": ERROR / 1000, "Inst": TELESCOPE, "S": INDEX}
    return Table(columns, units={"BJD": "d", "RV": "km/s", "e_RV": "km/s"})


def written(format):
    stream = io.StringIO() if format.startswith("ascii") else io.BytesIO()
    table().write(stream, format=format)
    return stream.getvalue()


def fits_file():
    stream = io.BytesIO()
    log = fits.table_to_hdu(Table({"order": [1, 2], "snr": [50.0, 60.0]}))
    fits.HDUList([fits.PrimaryHDU(), log, fits.table_to_hdu(table())]).writeto(stream)
    return stream.getvalue()


def workbook(*pages):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for page in pages:
        sheet = book.create_sheet()
        for row in page:
            sheet.append(row)
    book.save(stream)
    return stream.getvalue()


RULE = "-" * 80 + "\n"
BYTES = (
    f"{RULE}   Bytes Format Units   Label   Explanations\n{RULE}"
    "   1- 11 F11.5  d       BJD     Barycentric Julian Date; BJD-2400000\n"
    "  13- 19 F7.2   m/s     RVel    Radial velocity\n"
    "  21- 24 F4.2   m/s   e_RVel    Uncertainty in RVel\n"
    f"      26 I1     ---     Inst    Instrument (1)\n{RULE}"
    f"Note (1): 1 = east;\n          2 = west.\n{RULE}"
)
FIXED = rows("{t:11.5f} {v:7.2f} {e:4.2f} {code}", 2400000)
README = f"J/X/1/1   Simulated velocities\n{RULE}Byte-by-byte Description of file: table1.dat\n{BYTES}(End)\n"
IPAC = (
    "\\STAR_ID = 'Sim 1'\n\\INSTRUMENT = \"east\"\n"
    "|           HJD | Radial_Velocity | Radial_Velocity_Uncertainty |\n"
    "|        double |          double |                      double |\n"
    "|          days |           m / s |                       m / s |\n"
)
_CELLS = [[*map(float, row[:3]), row[3]] for row in zip(TIME, RV, ERROR, TELESCOPE, strict=True)]

# The content, the format that it is read as, and whether it tells the two telescopes apart.
DIALECTS = {
    "Geneva": (
        "jdb\tvrad\tsvrad\tfwhm\n---\t----\t-----\t----\n" + rows("{t:.5f}\t{v:.5f}\t{e:.5f}\tundefined", 2.4e6, 1e3),
        "rdb",
        False,
    ),
    "DACE": (
        "rjd vrad svrad ins_name s_mw\n--- ---- ----- -------- ----\n" + rows("{t:.5f} {v} {e} {tel} {s}", 2.4e6),
        "rdb",
        True,
    ),
    "LBL": (
        "rjd\tvrad_1500nm\tvrad\tsvrad\tlocal file name\nN\tN\tN\tN\tS\n"
        + rows("{t:.5f}\t{raw}\t{v}\t{e}\tnight {k}.fits", 2.4e6),
        "lbl",
        False,
    ),
    "RadVel": (",errvel,mnvel,tel,time,svalue\n" + rows(r"{k},{e},{v},{tel},{t},\nodata"), "radvel", True),
    "juliet": (rows("{t} {v} {e} {tel}"), "table", True),
    "HIRES": (rows("{t} {v} {e} {s} -1.0 5400{k} 30{k}"), "hires", False),
    "kima": ("jdb vrad svrad\n--- ---- -----\n" + rows("{t} {v} {e}"), "rdb", False),
    "RVBank": (
        "# BJD RV_drs e_RV_drs RV_mlc_nzp e_RV_mlc_nzp CRX f_RV\n" + rows("{t} {raw} 9 {v} {e} -9999999 0"),
        "rvbank",
        False,
    ),
    "SERVAL": (rows("{t} {v} {e} 2.5 0.1 {raw} {e} -12.1 0.5"), "serval", False),
    "CARMENES": (
        "BJD;RV;E_RV;AVC;E_AVC;RVC;E_RVC;CCF_RV\n" + rows("{t};{raw};9;{v};{e};{raw};9;12.3"),
        "carmenes",
        False,
    ),
    "EXPRES": (
        "Time [MJD],CCF RV [m/s],CCF RV Err. [m/s],CBC RV [m/s],CBC RV Err. [m/s],H-alpha Emission\n"
        + rows("{t:.5f},{raw},9,{v},{e},{s}", 2400000.5),
        "expres",
        False,
    ),
    "IPAC": (IPAC + rows("  {t:13.5f}   {v:15.2f}   {e:27.2f}"), "ipac", False),
    "IPAC, out of line": (IPAC + rows("{t} {v} {e}"), "ipac", False),
    "AAS": (f"Title: Simulated\nAuthors: rvfit\nByte-by-byte Description of file: t.txt\n{BYTES}{FIXED}", "mrt", True),
    "VizieR, tabs": (
        "#RESOURCE=yCat_1\n#Table\tJ_X_1_1_rv:\n#Title: Simulated\n"
        "#Column\tTime\t(F10.5)\tBarycentric Julian Date (BJD-2450000)\t[ucd=time.epoch]\n\n"
        "recno\tTime\tRV\te_RV\tTel\n \td\tkm/s\tkm/s\t\n-----\t----\t--\t----\t---\n"
        + rows("{k}\t{t:.5f}\t{v:.5f}\t{e:.5f}\t{tel}", 2450000, 1e3),
        "vizier",
        True,
    ),
    "VizieR, text": (
        "#Table\tJ_X_1_1_rv:\n#Title: Simulated\n#---Details of Columns:\n"
        "    Tel          (a4)    Telescope [ucd=instr.tel]\n"
        "    JD (d)       (F13.5) Julian date [ucd=time.epoch]\n"
        "    RV (m/s)     (F7.2)  Radial velocity [ucd=phys.veloc]\n"
        "    e_RV (m/s)   (F4.2)  Its uncertainty [ucd=stat.error]\n"
        "---- ------------- ------- ----\n                   RV      e_RV\nTel  JD (d)        (m/s)   (m/s\n"
        "---- ------------- ------- ----\n" + rows("{tel} {t:13.5f} {v:7.2f} {e:4.2f}"),
        "vizier",
        True,
    ),
    "FITS": (fits_file(), "fits", True),
    "VOTable": (written("votable"), "votable", True),
    "ECSV": (written("ascii.ecsv"), "ecsv", True),
    "deluxetable": (
        "\\begin{deluxetable}{lrrl}\n\\tablecaption{Simulated}\n"
        "\\tablehead{\\colhead{BJD$_{\\rm TDB}$} & \\colhead{RV} & "
        "\\colhead{$\\sigma_{\\rm RV}$} & \\colhead{Instrument}"
        " \\\\\n & \\colhead{(m$\\,$s$^{-1}$)} & \\colhead{(m$\\,$s$^{-1}$)} & }\n\\startdata\n"
        + rows(r"{t:.5f} & ${v}$ & {e} & {tel} \\", 2450000)
        + "\\enddata\n\\tablecomments{Times are BJD $-$ 2,450,000.}\n\\end{deluxetable}\n",
        "latex",
        True,
    ),
    "tabular": (
        "\\begin{tabular}{cc}\n\\hline\nBJD & RV [km\\,s$^{-1}$] \\\\\n\\hline\n"
        + rows(r"{t} & ${v:.5f} \pm {e:.5f}$ \\", scale=1e3)
        + "\\hline\n\\end{tabular}\n",
        "latex",
        False,
    ),
    "Excel": (workbook([["Notes"]], [["Simulated"], [], ["BJD", "RV (m/s)", "Error", "Tel"], *_CELLS]), "xlsx", True),
    "gzip": (gzip.compress(rows("{t} {v} {e}").encode(), mtime=0), "table", False),
}  # fmt: skip

HOSTILE = "=<script>alert('1')</script><i> \"é_α 50% $x$ \\& {{7*7}}"  # noqa: RUF001
