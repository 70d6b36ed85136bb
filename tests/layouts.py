"""Write a trajectory table in other people's layouts, from their documentation and not from our readers."""

import numpy as np
import pandas as pd
from made_up import US101_0750

FEET = 1 / 0.3048


def as_ngsim(rows, origin=US101_0750):
    ordered = rows.sort_values(["frame", "lane", "along"])[["frame", "lane", "vehicle", "along"]]
    lane = ordered.groupby(["frame", "lane"])
    spacing = (lane["along"].shift(-1) - ordered["along"]).fillna(0)
    return pd.DataFrame(
        {
            "Vehicle_ID": rows["vehicle"],
            "Frame_ID": rows["frame"],
            "Total_Frames": rows.groupby("vehicle")["frame"].transform("size"),
            "Global_Time": origin + 100 * rows["frame"],
            "Local_X": (FEET * rows["across"]).round(3),
            "Local_Y": (FEET * rows["along"]).round(3),
            "Global_X": (6451100 + 2 * rows["along"] + rows["across"]).round(3),
            "Global_Y": (1873300 - 2 * rows["along"] + rows["across"]).round(3),
            "v_Length": (FEET * rows["length"]).round(1),
            "v_Width": (FEET * rows["width"]).round(1),
            "v_Class": 2,
            "v_Vel": (FEET * rows["speed"]).round(2),
            "v_Acc": (10 * FEET * rows.groupby("vehicle")["speed"].diff().fillna(0)).round(2),
            "Lane_ID": rows["lane"],
            "Preceding": lane["vehicle"].shift(-1, fill_value=0).sort_index(),
            "Following": lane["vehicle"].shift(1, fill_value=0).sort_index(),
            "Space_Headway": (FEET * spacing).round(2).sort_index(),
            "Time_Headway": (spacing / rows["speed"]).clip(upper=9999.99).round(2).sort_index(),
        }
    )


def as_portal(ngsim, location):
    zones = dict.fromkeys(["O_Zone", "D_Zone", "Int_ID", "Section_ID", "Direction", "Movement"])
    arterial = location in ("lankershim", "peachtree")
    zones = pd.DataFrame({name: 1 if arterial else np.nan for name in zones}, ngsim.index)
    return pd.concat([ngsim.iloc[:, :14], zones, ngsim.iloc[:, 14:]], axis=1).assign(Location=location)


def as_tgsim(rows, *, run=1, radius=1500.0, heading=0.0, mirrored=False, lane_sign=1):
    """Vehicle centres on a circular arc that starts towards ``heading``, in an image whose y points down."""
    turned = heading + (rows["along"] - rows["length"] / 2) / radius
    reach = radius - (rows["across"] - rows["across"].mean())
    return pd.DataFrame(
        {
            "id": rows["vehicle"] - 1,
            "time": (rows["frame"] / 10).round(1),
            "xloc_kf": (2000 + reach * np.sin(turned)).round(4),
            "yloc_kf": ((2000 - reach * np.cos(turned)) * (-1 if mirrored else 1)).round(4),
            "lane_kf": lane_sign * (rows["lane"] + 1),
            "speed_kf": rows["speed"].round(4),
            "acceleration_kf": 0.0,
            "length_smoothed": rows["length"].round(3),
            "width_smoothed": rows["width"].round(3),
            "type_most_common": "small-vehicle",
            "acc": "no",
            "run_index": run,
        }
    )


def as_highd(rows, *, upper):
    """Boxes by their upper-left corner. The upper carriageway runs towards -x, with its left edge at y = 20."""
    if upper:
        x, y, lane = 1100 - rows["along"], 20 - rows["across"] - rows["width"] / 2, 6 - rows["lane"]
    else:
        x, y, lane = rows["along"] - rows["length"], 24 + rows["across"] - rows["width"] / 2, 6 + rows["lane"]
    columns = {"frame": rows["frame"], "id": rows["vehicle"] + 5000 * upper, "x": x, "y": y}
    columns |= {
        "width": rows["length"],
        "height": rows["width"],
        "xVelocity": rows["speed"] * (-1 if upper else 1),
    }
    return pd.DataFrame(columns).assign(laneId=lane)


def as_sumo(rows, *, heading=0.0):
    """Floating-car XML on a straight road, with y pointing up and lane 0 on the right."""
    x = rows["along"] * np.cos(heading) + rows["across"] * np.sin(heading)
    y = rows["along"] * np.sin(heading) - rows["across"] * np.cos(heading)
    lines = ['<?xml version="1.0" encoding="UTF-8"?>', "<fcd-export>"]
    for frame, cars in rows.assign(x=x, y=y, index=rows["lane"].max() - rows["lane"]).groupby("frame"):
        lines.append(f'<timestep time="{frame / 10:.2f}">')
        lines += [
            f'<vehicle id="car.{car.vehicle}" x="{car.x:.3f}" y="{car.y:.3f}" '
            f'speed="{car.speed:.3f}" lane="E_0_{car.index}"/>'
            for car in cars.itertuples(index=False)
        ]
        lines.append("</timestep>")
    return "\n".join([*lines, "</fcd-export>"])
