"""The [array] section as users type it, and its merging with an element table."""

from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from boge.array import DEFAULT_DEPTH_SIGMA_M, MAX_ELEMENTS, Motion, Shape
from boge.errors import InputError
from boge_service.config.array import (
    DEFAULT_SIGMA_M,
    ArraySection,
    DepthOrUnknown,
    Length,
    Position,
    ReferenceSection,
    Sigma,
)
from boge_service.config.elements import ElementTable, read_element_table
from boge_service.config.geodesy import Origin
from boge_service.config.section import Index, Number, Positive, RelativePath, Section, Whole

_DEFAULT_TOLERANCE = 0.02


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, int | float | str) else value


class ReferenceKeys(Section):
    """A reference whose position may come from the element table."""

    element: Index
    position_m: Position | None = None
    sigma_m: Sigma | None = None


class ArrayKeys(Section):
    """The keys of [array]."""

    elements: Annotated[Index, Field(ge=3, le=MAX_ELEMENTS)] | None = None
    spacing_m: Length | None = None
    link_lengths_m: tuple[Length, ...] | None = None
    file: RelativePath | None = None
    columns: tuple[str, ...] | None = None
    first_channel: Whole | None = None
    sound_speed_mps: Positive = 1500.0
    link_tolerance: Annotated[tuple[Number, ...], BeforeValidator(_listed)] = (_DEFAULT_TOLERANCE,)
    shape: Shape = "planar"
    motion: Motion = "auto"
    depths_m: tuple[DepthOrUnknown, ...] | None = None
    depth_sigma_m: Annotated[tuple[Sigma, ...], BeforeValidator(_listed)] | None = None
    channel_delays_s: tuple[Number, ...] | None = None
    channel_gains_db: tuple[Number, ...] | None = None
    channel_phases_deg: tuple[Number, ...] | None = None
    excluded: tuple[Index, ...] = ()
    channels: tuple[Index, ...] | None = None
    references: tuple[ReferenceKeys, ...] = ()
    origin: Origin | None = None

    def resolve(self) -> ArraySection:
        """Read the element table, if there is one, and put the two descriptions together."""
        table = self._table()
        links = self._links(table)
        return ArraySection(
            elements=len(links) + 1,
            link_lengths_m=links,
            sound_speed_mps=self.sound_speed_mps,
            link_tolerance=self._tolerance(table),
            shape=self.shape,
            motion=self.motion,
            depths_m=self._depths(table),
            depth_sigma_m=self._depth_sigma(table),
            channel_delays_s=self._response("channel_delays_s", table),
            channel_gains_db=self._response("channel_gains_db", table),
            channel_phases_deg=self._response("channel_phases_deg", table),
            excluded=tuple(sorted({*self.excluded, *(table.excluded if table else ())})),
            channels=self._channels(table),
            channel_base_in_doubt=bool(table and table.channel_base_in_doubt),
            references=self._references(table),
            origin=self.origin or (table.origin if table else None),
            notes=table.notes if table else (),
        )

    def _table(self) -> ElementTable | None:
        if self.file is None:
            for key in ("columns", "first_channel"):
                if getattr(self, key) is not None:
                    raise ValueError(f"array.{key} describes an element table; add array.file")
            return None
        try:
            return read_element_table(
                self.file,
                elements=self.elements,
                columns=self.columns,
                first_channel=self.first_channel,
                origin=self.origin,
            )
        except InputError as error:
            raise ValueError(f"array.file: {error}") from None

    def _links(self, table: ElementTable | None) -> tuple[float, ...]:
        tabled = table.link_lengths_m if table else None
        sources = {"spacing_m": self.spacing_m, "link_lengths_m": self.link_lengths_m}
        given = [key for key, value in {**sources, "file": tabled}.items() if value is not None]
        if len(given) > 1:
            raise ValueError(
                f"array.{given[0]} and array.{given[1]} both give the link lengths; keep one"
            )
        if not given:
            raise ValueError(
                f"array.file: {table.why_no_links}; complete it, or set array.spacing_m"
                if table
                else "array.spacing_m is missing; give it, or link_lengths_m, or an element "
                "table as file"
            )
        elements = table.elements if table else self.elements
        if table and self.elements not in (None, elements):
            raise ValueError(
                f"array.elements is {self.elements}, but {self.file} lists {elements}; correct "
                "one, or leave array.elements out"
            )
        if self.spacing_m is not None:
            if elements is None:
                raise ValueError("array.elements is missing; spacing_m needs it: elements = 20")
            return (self.spacing_m,) * (elements - 1)
        links = self.link_lengths_m or tabled or ()
        if elements not in (None, len(links) + 1):
            raise ValueError(
                f"array.link_lengths_m lists {len(links)} lengths, which join {len(links) + 1} "
                f"elements, but there are {elements}; give one length fewer than elements"
            )
        return links

    def _tolerance(self, table: ElementTable | None) -> float | tuple[float, ...]:
        stated = self.link_tolerance[0] if len(self.link_tolerance) == 1 else self.link_tolerance
        if table is None or table.link_tolerances is None:
            return stated
        if isinstance(stated, tuple):
            raise ValueError(
                "array.link_tolerance and array.file both give a tolerance for each link; keep one"
            )
        return tuple(stated if each is None else each for each in table.link_tolerances)

    def _depths(self, table: ElementTable | None) -> tuple[float | None, ...] | None:
        if table is None or table.depths_m is None or self.depths_m is not None:
            return self.depths_m
        # Otherwise the column is only the third coordinate of a plan, which nobody measured.
        measured = self.shape == "free" or self.depth_sigma_m or table.depth_sigmas_m
        return table.depths_m if measured else None

    def _depth_sigma(self, table: ElementTable | None) -> float | tuple[float, ...]:
        stated = self.depth_sigma_m or (DEFAULT_DEPTH_SIGMA_M,)
        if len(stated) > 1 and table and table.depth_sigmas_m:
            raise ValueError(
                "array.depth_sigma_m and array.file both give a sigma for each depth; keep one"
            )
        if table and table.depth_sigmas_m:
            return tuple(table.depth_sigmas_m.get(at, stated[0]) for at in range(table.elements))
        return stated if len(stated) > 1 else stated[0]

    def _response(self, key: str, table: ElementTable | None) -> tuple[float, ...] | None:
        stated, tabled = getattr(self, key), table.responses.get(key) if table else None
        if stated is not None and tabled not in (None, stated):
            raise ValueError(f"array.{key} and a column of array.file differ; keep one")
        return tabled if stated is None else tuple(stated)

    def _channels(self, table: ElementTable | None) -> tuple[int, ...] | None:
        if table is None or table.channels is None:
            return self.channels
        if self.channels not in (None, table.channels):
            raise ValueError("array.channels and array.file give different channels; keep one")
        return table.channels

    def _references(self, table: ElementTable | None) -> tuple[ReferenceSection, ...]:
        named = {reference.element for reference in self.references}
        tabled = table.references if table else ()
        if table and not named and not tabled:
            # Too few positions to give link lengths can only be meant as references.
            placed = np.flatnonzero(np.isfinite(table.positions_m[:, 0])).tolist()
            tabled = tuple(placed) if 2 * len(placed) <= table.elements else ()
        marked = [ReferenceKeys(element=element) for element in tabled if element not in named]
        completed = [_completed(reference, table) for reference in (*self.references, *marked)]
        if not completed:
            raise ValueError(
                "array.references is missing; give at least two elements of known position "
                "(three tell left from right), as in references = [{ element = 0, position_m = "
                "[0.0, 0.0, -15.0] }, ...]"
                + (", or mark them in a column of the table called reference" if table else "")
            )
        return tuple(sorted(completed, key=lambda reference: reference.element))


def _completed(reference: ReferenceKeys, table: ElementTable | None) -> ReferenceSection:
    """The reference, with whatever it leaves out taken from the table."""
    element, position, sigma = reference.element, reference.position_m, reference.sigma_m
    if table and element >= table.elements:
        raise ValueError(
            f"array.references name element {element}, but the {table.elements} elements count "
            f"from 0 to {table.elements - 1} here, however the table numbers them"
        )
    if table and position is None and np.isfinite(table.positions_m[element]).all():
        position = tuple(table.positions_m[element].tolist())
        sigma = table.sigma_m.get(element) if sigma is None else sigma
    if position is None:
        raise ValueError(
            f"array.references: element {element} has no position; add position_m = [x, y, z]"
        )
    return ReferenceSection(
        element=element, position_m=position, sigma_m=DEFAULT_SIGMA_M if sigma is None else sigma
    )
