"""What B3's two dictionaries tell the parser."""

from gateway.fix.dialect import Dialect

_HEADER = (
    *(50, 57, 90, 91, 97, 115, 116, 128, 129, 142, 143, 144, 145, 212, 213, 347),
    *(627, 628, 629, 630, 1128, 5024, 10016, 35020, 35035, 35036),
)
# Only what B3 itself reads as data: anything more would hide from the checks a field that B3 sees.
_DATA = {93: 89} | {tag: tag + 1 for tag in (90, 95, 212, 348, 350, 354, 362, 364, 618, 621)}

ENTRY_POINT = Dialect(
    header=_HEADER,
    data=_DATA,
    groups={
        453: (448, 447, 452, 802),
        802: (523, 803),
        552: (
            *(54, 1, 11, 12, 13, 38, 58, 70, 75, 77, 78, 120, 121, 152, 203, 229, 354, 355, 377),
            *(453, 468, 469, 479, 497, 516, 526, 528, 529, 544, 581, 582, 583, 589, 590, 591),
            *(635, 659, 660, 775, 826, 854),
        ),
        78: (79, 80, 467, 539, 661, 736),
        539: (524, 525, 538, 804),
        804: (545, 805),
        136: (137, 138, 139, 891),
        232: (233, 234),
        382: (375, 337, 437, 438, 655),
        384: (372, 385),
        386: (336, 625),
        454: (455, 456),
        518: (519, 520, 521),
        555: (*range(600, 605), *range(607, 625), 556, 564, 565, 566, 587, 588, 637, 654, 687, 690),
        604: (605, 606),
        627: (628, 629, 630),
        711: (311, *range(305, 311), *range(312, 319), 462, 463, 542, 810, 879),
        864: (865, 866, 867, 868),
    },
)

UMDF = Dialect(header=_HEADER, data=_DATA | {358: 359, 1468: 1469}, groups={}, repeats_freely=True)

# Tags that would give an order a size, a price or an instrument other than the ones checked.
UNCHECKABLE_TAGS = (65, 152, 192, 211, 389, 516, 555, 640)
