"""Invented matrices in the layouts that plants, contractors and vendors use."""

from tests.importer.layouts.drawing import Book, Csv, Layout, Sheet, Trip

CONTRACTOR = """
NORTH TERMINAL EXPANSION | | | | | | | | | Doc. No. | NT-31-IC-0007
CAUSE & EFFECT DIAGRAM - INLET SEPARATOR | | | | | | | | | Rev. | 3

| | | | | | | | EFFECT | P&ID | PID-31-001 | PID-31-002 | PID-31-002
| | | | | | | | | SERVICE | Separator inlet | Oil outlet | Export pump
| | | | | | | | | ACTION | CLOSE | CLOSE | STOP
CAUSE | | | | | | | | | TAG No. | 31-SDV-101 | 31-SDV-102 | 31-P-110
ITEM | SIF No. | TAG No. | SERVICE | P&ID | VOTING | RANGE | TRIP SET POINT | UNITS | TRIP TYPE
SEPARATOR V-3101
1 | SIF-3101 | 31-PT-101 A/B/C | Separator pressure | PID-31-001 | 2oo3 | 0 - 100 | 82.5 | barg | HH | X
2 | SIF-3102 | 31-LT-102A/B | Separator level | PID-31-001 | 1oo2 | 0 - 100 | 85 | % | HH | X
3 | SIF-3103 | 31-LT-103 | Separator level | PID-31-001 | 1oo1 | 0 - 100 | 12 | % | LL | | X | X
EXPORT PUMP P-110
4 | SIF-3104 | 31-PT-110 | Suction pressure | PID-31-002 | 1oo1 | -1 - 9 | -0.2 | barg | LL | | | X
5 | | SPARE

NOTES:
1. All trips are latched and reset from the control room.
"""
REVISIONS = """
Rev | Date | Description | By | Checked
1 | 2024-02-01 | Issued for review | X | X
3 | 2024-09-12 | Issued for construction | X | X
"""
SAFE_CHART = """
SAFETY ANALYSIS FUNCTION EVALUATION CHART
| | | FUNCTION PERFORMED | Shut in well | Shut in subsurface | Shut off oil outlet
| | | SHUTDOWN DEVICE I.D. | SSV-100 | SCSSV-100 | SDV-200
PROCESS COMPONENT | SERVICE | DEVICE I.D. | SAC REF. NO.
FA-1000 | Flowline | PSH-1000 | | X
| | PSL-1000 | | X
MBD-2000 | HP separator | LSH-2000 | | X
| | LSL-2000 | | | | X
ESD | Boat landing station | HS-9001 | | X | X | X
"""
BURNER = """
Boiler 2 burner management
Interlock|Initiator|Description|Range|Setpoint|Time delay|XV-501¶Main gas|XV-502¶Pilot gas|XV-503¶Vent
MFT-1|PT-501 (1oo1)|Fuel gas pressure high high|0-30 psig|18 psig||C|C|O
|PT-502A/B/C (2oo3)|Fuel gas pressure low low|0-30 psig|2.5 psig|2 sec|C||O
|FT-510|Combustion air flow Lo-Lo|0-5,000 scfm|1,200 scfm|3 s|C|C|O
|HS-500|Emergency stop pushbutton||||C|C|O
PLT-2|PT-520|Pilot gas pressure Hi-Hi|0-15 psig|10 psig|500 ms||C

Legend: C = close, O = open
"""
GERMAN = """
Ursache-Wirkungs-Matrix Rührkessel R-40
Verriegelung|Messstelle|Beschreibung|Messbereich|Einheit|Grenzwert|Auswahl|YV-4001|YV-4002|M-4003
Z-401|TT-4010A/B/C|Temperatur Rührkessel|0 ... 150|°C|> 92,5|2oo3|x|x|
Z-402|PT-4020|Druck Rührkessel|-1 ... 6|bar|> 4,75|1oo1|x||x
Z-403|FT-4030|Kühlwasser|0 ... 2.500|l/h|< 1.200|1oo1||x|x
"""
TRANSPOSED = """
Compressor K-700 shutdown key
| Interlock | I-701 | I-702 | I-703
| Tag | PT-701A/B | VT-702 | HS-703
| Description | Discharge pressure high high | Vibration high high | Local stop
| Voting | 2oo2 | 1oo1 | 1oo1
| Range | 0 to 160 | 0 to 25 |
| Units | barg | mm/s |
| Setpoint | 135 | 11.2 |
Effect tag | Effect description
KM-700 | Stop main motor | X | X | X
XV-710 | Close suction | X | | X
BDV-711 | Open blowdown | | | X
"""
SYMBOLS = """
SIF|Sensor|Service|LRV|URV|EU|Pre-alarm|Trip LL|Trip HH|XV-11|XV-12|P-13
SIF-11|LT-11|Tank level|0|12|m|10.5||11.25|●||
SIF-12|LT-11|Tank level|0|12|m|1.5|0.8|||●|●
SIF-13|TT-12|Tank temperature|-40|120|degC|-5|-12||✓|-|✓
"""
TAGS_ONLY = """
Cause tag | Description | Trip point | UZV-8001 | UZV-8002
PZT-8001A, PZT-8001B | Riser pressure high high | 180 | X | X
LZT-8002 | Drum level low low | 20 | | X
GZS-8003 | Hatch open switch | | X |
"""
IO_LIST = """
Instrument index and I/O list

Tag number | Service | I/O type | Range min | Range max | Eng. units | Rack | Slot | Channel
PZT-8001A | Riser pressure | AI | 0 | 250 | barg | 1 | 3 | 0
PZT-8001B | Riser pressure | AI | 0 | 250 | barg | 1 | 4 | 0
LZT-8002 | Drum level | AI | 0 | 100 | % | 1 | 3 | 1
GZS-8003 | Hatch | DI | | | | 1 | 5 | 0
UZV-8001 | Riser valve | DO | | | | 1 | 6 | 0
UZV-8002 | Drain valve | DO | | | | 1 | 6 | 1
"""
AREA = """
Interlock | Tag | Description | Range | Setpoint | {}
{}
"""
ONE_ROW_A_SENSOR = """
SIF | Tag | Description | Vote | Range | Unit | Trip setting | XV-61 | XV-62
SIF-61 | TT-61A | Bed temperature high high | 2oo3 | 0-600 | °C | 480 | X | X
| TT-61B
| TT-61C
SIF-62 | FT-62 | Quench flow low low | 1oo1 | 0-80 | t/h | 15 | | X
"""
FORMATTED = """
Interlock No | Instrument | Description | Range | Trip value | XV-91 | XV-92
IL-91 | LT-91 | Sump level high high | 0-100 % | 0.85 | X |
IL-92 | PT-92 | Header pressure low low | 0-16 bar | 3.5 | X | X
IL-93 | PT-93 | Old header pressure low low | 0-16 bar | 3 | X | X
"""
LISTED = """
SIF\t| Tag | Description | Range | Setpoint | Delay (s) | XV-21 | XV-22 | BDV-23
SIF-21 | AT-2101 ~ 2103 (2oo3) | Gas at air intake | 0–100 %LEL | ≥ 20 %LEL | 1.5 | X | X | X (45 s)
SIF-22 | PT-2104 | Vacuum | −100…0 kPa | ≤ −85 kPa | 0 | | X |
"""
TANK = [
    Trip("SIF-11", "LT-11", "XV-11", above=11.25, pre_alarm=10.5),
    Trip("SIF-12", "LT-11", "XV-12 P-13", below=0.8, pre_alarm=1.5),
    Trip("SIF-13", "TT-12", "XV-11 P-13", below=-12, pre_alarm=-5),
]
RISER = [
    Trip(None, "PZT-8001A PZT-8001B", "UZV-8001 UZV-8002", above=180),
    Trip(None, "LZT-8002", "UZV-8002", below=20),
    Trip(None, "GZS-8003", "UZV-8001"),
]
RISER_RANGES = {"PZT-8001B": (0, 250, "barg"), "LZT-8002": (0, 100, "%")}
FEED = AREA.format("XV-1 | XV-9", "I-1 | PT-1 | Feed pressure high high | 0-10 bar | 8 | X | X")
PRODUCT = AREA.format("XV-9 | XV-2", "I-2 | LT-2 | Product level low low | 0-100 % | 10 | X |")
SUPERSEDED = AREA.format("XV-1 | XV-9", "I-1 | PT-1 | Feed pressure high high | 0-10 bar | 9.5 | X |")

PLANTS = {
    "contractor": Layout(
        [
            Book(
                Sheet("Revisions", REVISIONS),
                Sheet("Sheet 2", CONTRACTOR, merged="A1:I1 A2:I2 I4:I7 A7:H7 A9:M9 A13:M13", rotated="K4:M7"),
            )
        ],
        [
            Trip("SIF-3101", "31-PT-101A 31-PT-101B 31-PT-101C", "31-SDV-101", 2, above=82.5),
            Trip("SIF-3102", "31-LT-102A 31-LT-102B", "31-SDV-101", above=85),
            Trip("SIF-3103", "31-LT-103", "31-SDV-102 31-P-110", below=12),
            Trip("SIF-3104", "31-PT-110", "31-P-110", below=-0.2),
        ],
        {"31-PT-101C": (0, 100, "barg"), "31-PT-110": (-1, 9, "barg")},
    ),
    "safe-chart": Layout(
        [Book(Sheet("SAFE", SAFE_CHART, merged="A5:A6 B5:B6 A7:A8 B7:B8", rotated="E2:G3"))],
        [
            Trip(None, "PSH-1000", "SSV-100"),
            Trip(None, "PSL-1000", "SSV-100"),
            Trip(None, "LSH-2000", "SSV-100"),
            Trip(None, "LSL-2000", "SDV-200"),
            Trip(None, "HS-9001", "SSV-100 SCSSV-100 SDV-200"),
        ],
    ),
    "burner": Layout(
        [Book(Sheet("BMS", BURNER, merged="A3:A6"))],
        [
            Trip("MFT-1", "PT-501", "XV-501 XV-502 XV-503", above=18),
            Trip("MFT-1", "PT-502A PT-502B PT-502C", "XV-501 XV-503", 2, below=2.5, delay=2),
            Trip("MFT-1", "FT-510", "XV-501 XV-502 XV-503", below=1200, delay=3),
            Trip("MFT-1", "HS-500", "XV-501 XV-502 XV-503"),
            Trip("PLT-2", "PT-520", "XV-502", above=10, delay=0.5),
        ],
        {"FT-510": (0, 5000, "scfm")},
    ),
    "german-csv": Layout(
        [Csv(GERMAN, ";", "cp1252")],
        [
            Trip("Z-401", "TT-4010A TT-4010B TT-4010C", "YV-4001 YV-4002", 2, above=92.5),
            Trip("Z-402", "PT-4020", "YV-4001 M-4003", above=4.75),
            Trip("Z-403", "FT-4030", "YV-4002 M-4003", below=1200),
        ],
        {"TT-4010B": (0, 150, "°C"), "PT-4020": (-1, 6, "bar"), "FT-4030": (0, 2500, "l/h")},
    ),
    "transposed": Layout(
        [Book(Sheet("K-700", TRANSPOSED, rotated="C2:E8"))],
        [
            Trip("I-701", "PT-701A PT-701B", "KM-700 XV-710", 2, above=135),
            Trip("I-702", "VT-702", "KM-700", above=11.2),
            Trip("I-703", "HS-703", "KM-700 XV-710 BDV-711"),
        ],
        {"VT-702": (0, 25, "mm/s")},
    ),
    "a-column-for-each-direction": Layout([Book(Sheet("Tanks", SYMBOLS))], TANK, {"LT-11": (0, 12, "m")}),
    "unicode-text": Layout([Csv(SYMBOLS, "\t", "utf-16")], TANK, {"LT-11": (0, 12, "m")}),
    "io-list-in-the-workbook": Layout(
        [Book(Sheet("Index", IO_LIST), Sheet("Logic", TAGS_ONLY))], RISER, RISER_RANGES
    ),
    "io-list-apart": Layout([Csv(TAGS_ONLY), Csv(IO_LIST)], RISER, RISER_RANGES),
    "a-sheet-for-each-area": Layout(
        [Book(Sheet("Rev A", SUPERSEDED, hidden=True), Sheet("Feed", FEED), Sheet("Product", PRODUCT))],
        [Trip("I-1", "PT-1", "XV-1 XV-9", above=8), Trip("I-2", "LT-2", "XV-9", below=10)],
    ),
    "a-row-for-each-sensor": Layout(
        [Book(Sheet("Reactor", ONE_ROW_A_SENSOR, merged=" ".join(f"{c}2:{c}4" for c in "ACDEFGHI")))],
        [
            Trip("SIF-61", "TT-61A TT-61B TT-61C", "XV-61 XV-62", 2, above=480),
            Trip("SIF-62", "FT-62", "XV-62", below=15),
        ],
        {"TT-61C": (0, 600, "°C")},
    ),
    "formatted-numbers": Layout(
        [Book(Sheet("Trips", FORMATTED, struck="A4:G4", formats={"E2": "0%", "E3": '0.0" bar"'}))],
        [Trip("IL-91", "LT-91", "XV-91", above=85), Trip("IL-92", "PT-92", "XV-91 XV-92", below=3.5)],
        reported=r"[A-G]4",
    ),
    "pasted-from-a-document": Layout(
        [Csv(LISTED)],
        [
            Trip("SIF-21", "AT-2101 AT-2102 AT-2103", "XV-21 XV-22 BDV-23@45", 2, above=20, delay=1.5),
            Trip("SIF-22", "PT-2104", "XV-22", below=-85),
        ],
        {"PT-2104": (-100, 0, "kPa")},
    ),
}
