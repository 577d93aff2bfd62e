import contextvars

from sinclair_engine.runtime.threads import THREADS


def on_two_threads(function, *arguments, **options):
    """As in an engine process whose job has been given an idle core."""
    context = contextvars.copy_context()
    context.run(THREADS.set, 2)
    return context.run(function, *arguments, **options)
