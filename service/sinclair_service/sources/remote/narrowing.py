"""Applies a search's conditions to an upstream's entries, and completes those that are given."""

from collections.abc import Callable, Iterable

from sinclair_engine.coded_warning import CodedWarning, Warnings
from sinclair_service.query import harmless
from sinclair_service.sources.conditions import SearchCondition, conditions_of
from sinclair_service.sources.dicom_json import text
from sinclair_service.sources.interface import Found, Model
from sinclair_service.sources.keywords import INDEXED, KEPT_IN_ITEMS, keywords_down_to
from sinclair_service.sources.remote.criteria import PROCEDURE_KEYWORDS, Search, passes
from sinclair_service.sources.remote.garbled_text import ascii_of, garbled_in_a_search
from sinclair_service.sources.remote.sampler import Sampler
from sinclair_service.sources.search_query import Key


async def narrowed(
    search: Search, conditions: list[SearchCondition], models: list[Model], sampler: Sampler
) -> Found:
    """The conditions that may need a look at an instance come last, when few entries are left."""
    unshown = [c for c in conditions if not search.is_shown(c, models)]
    beyond_ascii = [c for c in conditions if not all(key.value.isascii() for key in c.keys)]
    warnings: Warnings = ()
    models = _passing([c for c in conditions if c not in unshown + beyond_ascii], models)
    if beyond_ascii:
        within, lossy = search.within, _without_other_letters(search, beyond_ascii)
        models, _ = await sampler.with_stored_text(models, within, lossy)
        models, warnings = await sampler.with_stored_text(models, within, garbled_in_a_search)
        unshown = [c for c in unshown if not search.is_shown(c, models)]
        models = _passing([c for c in beyond_ascii if c not in unshown], models)
    if not (unshown and models):
        return Found(models, warnings)
    sampled = [c for c in unshown if c.keywords[0] in INDEXED]
    warnings += unchecked_warnings(key for c in unshown if c not in sampled for key in c.keys)
    if keywords := [keyword for condition in sampled for keyword in condition.keywords]:
        completed = await sampler.with_attributes(models, search.within, keywords)
        models = _passing(sampled, list(filter(None, completed)))
        if None in completed:
            names = " ".join(condition.keywords[0] for condition in sampled)
            missing = f"matches may be missing: the upstream neither matches nor gives {names}"
            warnings += (CodedWarning("search-incomplete", missing),)
    return Found(models, warnings)


async def completed(search: Search, page: list[Model], sampler: Sampler) -> Found:
    """Orthanc's searches give no sequences. They cost requests, so they come only when wanted."""
    asked = {key.path[0] for key in search.query.keys + search.query.included}
    if not asked.isdisjoint(PROCEDURE_KEYWORDS):
        asked.update(PROCEDURE_KEYWORDS)
    sequences = asked & KEPT_IN_ITEMS.keys() & set(keywords_down_to(search.level))
    if lacking := [keyword for keyword in sequences if not any(text(m, keyword) for m in page)]:
        fuller = await sampler.with_attributes(page, search.within, lacking)
        page = [new or old for new, old in zip(fuller, page, strict=True)]
    return await sampler.with_stored_text(page, search.within, garbled_in_a_search)


def unchecked_warnings(keys: Iterable[Key]) -> Warnings:
    names = " ".join(harmless(key.name) for key in list(keys)[:8])
    unchecked = f"these keys could not be checked, and may have been ignored: {names}"
    return (CodedWarning("key-unchecked", unchecked),) if names else ()


def _passing(conditions: list[SearchCondition], models: list[Model]) -> list[Model]:
    return [model for model in models if all(passes(one, model) for one in conditions)]


def _without_other_letters(
    search: Search, conditions: list[SearchCondition]
) -> Callable[[Model], bool]:
    """Whether an entry fails, but might not had the upstream dropped none of its letters."""
    keys = [key._replace(value=ascii_of(key.value)) for one in conditions for key in one.keys]
    keys = [key for key in keys if len(key.path) == 1 and key.value.strip("*?^= ")]
    reduced = conditions_of(keys, search.query.options)

    def test(model: Model) -> bool:
        values = {key.name: ascii_of(text(model, key.name)) for key in keys}
        return any(one.test(values) for one in reduced) and not _passing(conditions, [model])

    return test
