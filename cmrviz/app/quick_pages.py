"""Settings of the whole process that make a page cheaper to build. They are made only by a server of the dashboard."""

import gc
import sys
from collections.abc import Callable
from functools import cache
from typing import Any

from bokeh.core.has_props import HasProps
from bokeh.core.property.descriptors import PropertyDescriptor
from bokeh.core.property.wrappers import PropertyValueDict, PropertyValueList, PropertyValueSet
from bokeh.settings import settings as bokeh_settings

_CONTAINERS = (PropertyValueList, PropertyValueDict, PropertyValueSet)
_SCALARS = (bool, int, float, str)

_Property = tuple[type, str]  # a class of model, and the name of one of its properties


@cache
def prepare_to_serve() -> None:
    # A full collection walks every imported module, and stalls all tabs for a fifth of a second each time.
    gc.freeze()
    # A solve waits this long for the interpreter after each call to NumPy while a page is being built. Python's 5 ms
    # all but stop it.
    sys.setswitchinterval(2e-4)
    # Every visitor gets the same layout, and checking it again is a tenth of the time to build it.
    bokeh_settings.perform_document_validation.set_value(False)
    for name, method in remembering_defaults().items():
        setattr(PropertyDescriptor, name, method)


def remembering_defaults() -> dict[str, Callable[..., Any]]:
    """Two methods for Bokeh's PropertyDescriptor, which answer as its own do but work out each answer once.

    Bokeh looks up, copies and validates a property's default at every read, 12,000 times for one page. That is a third
    of the page's cost, and nearly every answer is a constant or an empty container.
    """
    find_default, find_is_unstable = PropertyDescriptor.instance_default, PropertyDescriptor.has_unstable_default
    makers: dict[_Property, Callable[[], Any]] = {}
    is_unstable: dict[_Property, bool] = {}

    def has_unstable_default(descriptor: PropertyDescriptor, model: HasProps) -> bool:
        key = type(model), descriptor.name
        if key not in is_unstable:
            is_unstable[key] = find_is_unstable(descriptor, model)
        return is_unstable[key]

    def instance_default(descriptor: PropertyDescriptor, model: HasProps) -> Any:
        if descriptor.name in (model.themed_values() or ()):
            return find_default(descriptor, model)
        key = type(model), descriptor.name
        if key in makers:
            return makers[key]()
        default = find_default(descriptor, model)
        if type(default) in _CONTAINERS and not default:
            makers[key] = type(default)
        elif default is None or (type(default) in _SCALARS and not has_unstable_default(descriptor, model)):
            makers[key] = lambda: default
        return default

    return {"instance_default": instance_default, "has_unstable_default": has_unstable_default}
