"""Whether a word such as "low" is about the measurement, or is part of a name, as in "low NOx burner"."""

import re

_QUANTITIES = {  # by the first letter of a tag
    "P": r"press(?:ure)?|dp|draft|draught|\w*druck|pression|presion",
    "T": r"temp(?:erature|eratura)?|\w*temperatur",
    "L": r"level|interface|fullstand|niveau|nivel",
    "F": r"flow(?:rate)?|durchfluss|debit|caudal|flujo",
    "A": r"concentration|content|ph|conductivity|lel",
    "": r"speed|vibration|displacement|current|voltage|power|load|torque|weight|position|drehzahl|vitesse",
}
_QUANTITY = "|".join(_QUANTITIES.values())
_ANALYTE = r"nox|h2s|h2|o2|co2?|so2|nh3|oxygen|gas|chlorine|moisture|density|humidity"
# Between the direction and the quantity, these say only where it is measured or of what.
_PLACE = (
    r"inlet|outlet|suction|discharge|supply|return|feed|header|upstream|downstream|overhead|bottoms?|top"
    r"|differential|diff|axial|radial|thrust|bearing|winding|shaft|casing|skin|bed|stack|exhaust|flue|tube"
    r"|shell|jacket|oil|lube|seal|fuel|gas|air|water|feedwater|steam|liquid|condensate|cooling|coolant|pilot"
    r"|combustion|instrument|hydraulic|nitrogen|purge|process|product|reflux|quench|main|drum|tank|vessel"
    r"|separator|scrubber|column|tower|reactor|furnace|firebox|heater|boiler|burner|pump|compressor|motor"
    r"|turbine|engine|fan|filter|sump|pipeline|flowline|line|riser|export|wellhead|manifold|flare|ko|hp|lp"
    r"|storage|surge|reboiler|condenser|cooler|receiver|accumulator|deaerator|crude|[a-z]{1,3} \d+[a-z]?"
)
_ENDS = (
    r"(?:$|(?:in|on|at|of|to|from|for|after|trip|alarm|switch|shutdown|limit|set ?point|detected|\d\w*)\b)"
)
_NAMES = r"nox|side|point|stage|end|sulph?f?ur|density|grade|purity|film|integrity"


def is_about_measurement(before: str, word: str, after: str, letter: str = "") -> bool:
    """The texts are as `words` gives them. `letter` is the first of the sensor's tag."""
    if word in ("above", "below"):  # "below tray 5" is a place
        return bool(re.match(rf"{_ENDS}|(the )?(max|min|normal)", after))
    if re.match(_ENDS, after) or (letter in "AQG" and re.match(rf"(?:{_ANALYTE}) ?{_ENDS}", after)):
        return True
    own = _QUANTITIES.get(letter) if letter in ("P", "T", "L", "F") else _QUANTITY
    between = _PLACE if letter in ("P", "T", "L", "F") else f"{_PLACE}|{_ANALYTE}"
    if match := re.match(rf"(?:(?:{between}) )*(?:{own})\b(?: level\b)?", after):
        rest = re.split(r"\b(?:in|on|at|of|to|from)\b", after[match.end() :])[0]
        return not re.search(rf"\b(?:{_QUANTITY})\b", rest)
    if re.match(rf"(?:{_NAMES})\b", after) or re.search(rf"\b(?:{_QUANTITY})\b", after):
        return False
    return bool(re.search(rf"\b(?:{own})$", before) or re.match(r"over|under|uber", word))
