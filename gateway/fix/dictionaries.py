"""What B3's two dictionaries tell the parser."""

from gateway.fix.dialect import Dialect

_HEADER = (
    *(50, 57, 90, 91, 97, 115, 116, 128, 129, 142, 143, 144, 145, 212, 213, 347),
    *(627, 628, 629, 630, 1128, 5024, 10016, 35020, 35035, 35036),
)
# Only what B3 itself reads as data: anything more would hide from the checks a field that B3 sees.
_LENGTHS = (90, 95, 212, 348, 350, 354, 360, 362, 364, 618, 621)
_DATA = {93: 89} | {tag: tag + 1 for tag in _LENGTHS}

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
        457: (458, 459),
        555: (
            *(*range(600, 605), *range(607, 625), *range(248, 255), *range(596, 600)),
            *(257, 539, 556, 564, 565, 566, 587, 588, 637, 654, 683, 687, 690, 739, 740, 764),
            *(942, 955, 956),
        ),
        604: (605, 606),
        627: (628, 629, 630),
        683: (688, 689),
        711: (
            *(311, *range(305, 311), *range(312, 319), *range(241, 248), *range(362, 366)),
            *(*range(592, 596), *range(882, 888), 256, 435, 436, 457, 462, 463, 542, 763, 810),
            *(877, 878, 879, 941, 6919),
        ),
        864: (865, 866, 867, 868),
        887: (888, 889),
    },
    # Their groups hold 11, 38, 44 and 55, which in an order or a report must never repeat.
    unread_types=(
        *("J", "R", "S", "Z", "c", "d"),
        *("AG", "AI", "AL", "AM", "AS", "BD", "BW", "BX", "BY"),
    ),
    # These would give an order a size, a price or an instrument other than the ones checked.
    marked=(65, 152, 192, 211, 389, 516, 555, 640),
)

UMDF = Dialect(header=_HEADER, data=_DATA | {358: 359, 1468: 1469}, groups={}, repeats_freely=True)
