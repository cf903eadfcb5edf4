"""Small files in vendors' layouts, written without any of labkit's code."""

import struct

import numpy as np


def catman_binary(channels, storage=0):
    """`channels` are (name, unit, step in ms, values)."""

    def text(words, code="<h"):
        return struct.pack(code, len(words)) + words.encode("cp1252")

    header = text("") * 33 + struct.pack("<hi", len(channels), 0) + bytes(4 * len(channels) + 4)
    samples = b""
    for name, unit, step, values in channels:
        values = np.asarray(values, float)
        extended = struct.pack("<dd", 45366.5, step) + bytes(124) + bytes([storage]) + bytes(7)
        header += struct.pack("<hi", 1, len(values)) + text(name) + text(unit) + text("")
        header += struct.pack("<hhdi", 0, 8, 45366.5, 148) + extended + bytes(5)
        header += text("") + text("", "<i")
        if storage == 2:
            counts = np.rint((values - values.min()) / np.ptp(values) * 32767).astype("<u2")
            samples += struct.pack("<dd", values.min(), values.max()) + counts.tobytes()
        else:
            samples += values.astype(("<f8", "<f4")[storage]).tobytes()
    return struct.pack("<hi", 5012, len(header) + 6) + header + samples


def catman_text(rows=60):
    """300 Hz and 100 Hz side by side, with times rounded to 0.01 s and decimal commas."""
    header = [
        "HBM_CATMAN_DATAFILE_40",
        "",
        "15.03.2024",
        "12:00",
        "CHANNELS: 4",
        "SEPARATOR: 9",
        f"MAXLINES: {rows}",
        "",
        "WP1\tTime  1 - default sample rate\tTime  2 - slow sample rate\tStrain (aft)",
        "mm\ts\ts\tµm/m",
        "\t".join(["T0 =15.03.24 12:00:05"] * 4),
        "dt =3,333 ms\tdt =3,333 ms\tdt =10 ms\tdt =10 ms",
        "0\t0\t0\t4711",
        "fg = 20 Hz\t-\t-\tfg = 20 Hz",
        "",
    ]
    body = [
        f"{-1e6 if row == 7 else row / 8:.3f}\t{row / 300:.2f}\t"
        + (f"{row / 100:.2f}\t{-row:.1f}\t" if row < rows // 3 else "\t\t")
        for row in range(rows)
    ]
    lines = header + [line.replace(".", ",") for line in body]
    return "".join(f"{line}\r\n" for line in lines).encode("cp1252")


def lvm(starts=(0.0, 0.1), rows=10):
    """A segment of two channels at 100 Hz for each start, with no time column."""
    text = "LabVIEW Measurement\t\nSeparator\tTab\nMulti_Headings\tYes\n***End_of_Header***\t\n"
    for segment, start in enumerate(starts):
        text += (
            f"\t\nChannels\t2\t\nSamples\t{rows}\t{rows}\nDate\t2024/03/15\t2024/03/15\n"
            "Time\t12:00:00.5\t12:00:00.5\nY_Unit_Label\tV\tN\nX_Dimension\tTime\tTime\n"
            f"X0\t{start}\t{start}\nDelta_X\t0.01\t0.01\n***End_of_Header***\t\n"
            "X_Value\tProbe\tForce\tComment\n"
        )
        counts = range(segment * rows, (segment + 1) * rows)
        text += "".join(f"\t{n:.3f}\t{-n:.3f}" + "\tgo, now" * (n == 0) + "\n" for n in counts)
    return text.encode()


def qualisys(frames=20):
    """The newer 6D layout, with frame and time columns. The cameras lose frame 6."""
    parts = "Y\tZ\tRoll\tPitch\tYaw\tResidual\t" + "\t".join(f"Rot[{n}]" for n in range(9))
    text = (
        f"NO_OF_FRAMES\t{frames}\nNO_OF_BODIES\t2\nFREQUENCY\t60\n"
        "TIME_STAMP\t2024-03-15, 12:00:00.250\t1.5\nDATA_INCLUDED\t6D\nEVENT\tRelease\t7\t0.1\n"
        f"BODY_NAMES\tShip\tBuoy\n\nFrame\tTime\tShip X\t{parts}\t\tBuoy X\t{parts}\t\n"
    )
    for frame in range(frames):
        ship = "\t".join(f"{0 if frame == 5 else frame + n:.3f}" for n in range(1, 17))
        buoy = "\t".join(f"{-frame - n:.3f}" for n in range(1, 17))
        text += f"{frame + 1}\t{frame / 60:.5f}\t{ship}\t\t{buoy}\t\n"
    return text.encode()
