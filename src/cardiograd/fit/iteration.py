"""When an iteration over a batch may stop."""

from torch import Tensor
from torch._subclasses.fake_tensor import is_fake

_GPU_CHECK_EVERY = 16


def all_done(done: Tensor, iteration: int) -> bool:
    """Looking makes the host wait for a GPU, so there it is done only now and then.

    Finished problems must hold still meanwhile, or a result would depend on its batch.
    """
    if is_fake(done):
        # Without values there is nothing to wait for, and one round has tried every operation.
        return True
    return (done.is_cpu or (iteration + 1) % _GPU_CHECK_EVERY == 0) and bool(done.all())
