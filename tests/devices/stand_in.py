"""A device that is not the CPU, but holds real values. It refuses what a GPU refuses, and counts what is dear there.

Registering it changes torch for good, so it is used in a process of its own.
"""

from collections import Counter
from functools import cache

import torch
from torch.overrides import TorchFunctionMode
from torch.utils._python_dispatch import TorchDispatchMode, return_and_correct_aliasing
from torch.utils._pytree import tree_leaves, tree_map
from torch.utils.backend_registration import _DummyBackendModule, _setup_privateuseone_for_python_backend

NAME = "standin"
aten = torch.ops.aten
# These take their indices from the host too.
_INDEXING = (aten.index, aten.index_put, aten.index_put_, aten._index_put_impl_)
_NO_KERNEL = (aten.empty, aten.empty_like, aten.empty_strided, aten.new_empty, aten._unsafe_view)
# On CUDA they check for failure on the host.
_CHECKED = (aten._linalg_check_errors, aten.linalg_eig, aten._linalg_eigvals, aten._linalg_eigh, aten._linalg_svd)


class Backend(_DummyBackendModule):
    free_bytes = 16 << 30

    def mem_get_info(self, device):
        return self.free_bytes, self.free_bytes

    def get_amp_supported_dtype(self):
        return [torch.float16]


@cache
def register():
    _setup_privateuseone_for_python_backend(NAME, Backend())
    return torch.device(NAME, 0)


class OnDevice(torch.Tensor):
    __torch_function__ = torch._C._disabled_torch_function_impl

    @staticmethod
    def __new__(cls, values):
        own = torch.Tensor._make_wrapper_subclass(
            cls, values.shape, values.stride(), values.storage_offset(), dtype=values.dtype, device=register()
        )
        own.held = values
        return own

    @classmethod
    def __torch_dispatch__(cls, function, types, args=(), kwargs=None):
        raise RuntimeError("A tensor of the stand-in was used outside `with StandIn()`.")

    def __tensor_flatten__(self):
        return ["held"], None

    @staticmethod
    def __tensor_unflatten__(inner, *_):
        return OnDevice(inner["held"])

    def tolist(self):
        return self.cpu().tolist()

    def numpy(self, force=False):
        if not force:
            raise TypeError(f"can't convert {NAME} device type tensor to numpy. Use Tensor.cpu() first.")
        return self.detach().cpu().resolve_conj().numpy()

    def __repr__(self):
        return f"OnDevice({self.held!r})"


class _FromLists(TorchFunctionMode):
    """Torch turns lists into tensors, in these calls and in an index, where no dispatch mode sees it."""

    def __torch_function__(self, function, types, args=(), kwargs=None):
        kwargs = kwargs or {}
        if function is torch.Tensor.new_tensor:
            function, args, kwargs = torch.tensor, args[1:], {"dtype": args[0].dtype, "device": args[0].device} | kwargs
        if function in (torch.tensor, torch.as_tensor) and _is_stand_in(kwargs.get("device")):
            return function(*args, **kwargs | {"device": None}).to(kwargs["device"])
        if function in (torch.Tensor.__getitem__, torch.Tensor.__setitem__) and isinstance(args[0], OnDevice):
            index = args[1] if isinstance(args[1], tuple) else (args[1],)
            index = tuple(torch.tensor(part) if isinstance(part, list) else part for part in index)
            args = args[0], index, *(torch.as_tensor(value, dtype=args[0].dtype) for value in args[2:])
        return function(*args, **kwargs)


class StandIn(TorchDispatchMode):
    """Counts the kernels that are launched on the device, the times that the host waits for it, and uploads.

    Args:
        most_bytes: A larger tensor is out of memory.
    """

    def __init__(self, most_bytes=None):
        super().__init__()
        self.device, self.most_bytes, self._lists = register(), most_bytes, _FromLists()
        self.launches, self.waits, self.uploads = Counter(), Counter(), 0

    def __enter__(self):
        self._lists.__enter__()
        return super().__enter__()

    def __exit__(self, *error):
        super().__exit__(*error)
        self._lists.__exit__(*error)

    def __torch_dispatch__(self, function, types, args=(), kwargs=None):
        kwargs = kwargs or {}
        tensors = [leaf for leaf in tree_leaves((args, kwargs)) if isinstance(leaf, torch.Tensor)]
        from_device = any(isinstance(tensor, OnDevice) for tensor in tensors)
        to_device = _is_stand_in(kwargs["device"]) if kwargs.get("device") else from_device
        if not from_device and not to_device:
            return function(*args, **kwargs)
        to_device = isinstance(args[0], OnDevice) if function is aten.copy_.default else to_device
        self._check(function, args, tensors, from_device)
        self._count(function, tensors, from_device, to_device)
        plain_args, plain_kwargs = tree_map(lambda x: x.held if isinstance(x, OnDevice) else x, (args, kwargs))
        output = function(*plain_args, **plain_kwargs | ({"device": torch.device("cpu")} if "device" in kwargs else {}))
        if not to_device:
            return output
        output = tree_map(self._wrapped, output)
        return return_and_correct_aliasing(function, args, kwargs, output) if from_device else output

    def _wrapped(self, value):
        if not isinstance(value, torch.Tensor):
            return value
        if self.most_bytes and value.untyped_storage().nbytes() > self.most_bytes:
            raise RuntimeError("CUDA error: CUBLAS_STATUS_ALLOC_FAILED when calling `cublasCreate(handle)`")
        return OnDevice(value)

    def _check(self, function, args, tensors, from_device):
        if function is aten.copy_.default or not from_device:
            return
        if function.overloadpacket in _INDEXING and isinstance(args[0], OnDevice):
            tensors = [tensor for tensor in args[2:] if isinstance(tensor, torch.Tensor)]
        if any(tensor.ndim and not isinstance(tensor, OnDevice) for tensor in tensors):
            raise RuntimeError(f"Expected all tensors to be on the same device, but {function} got {NAME} and cpu.")

    def _count(self, function, tensors, from_device, to_device):
        self.uploads += to_device and any(tensor.ndim and not isinstance(tensor, OnDevice) for tensor in tensors)
        if not function.is_view and function.overloadpacket not in _NO_KERNEL:
            self.launches[function.__name__] += 1
        if function.overloadpacket in _INDEXING:
            waits = any(tensor.dtype == torch.bool for tensor in tensors[1:])
        else:
            waits = bool({torch.Tag.dynamic_output_shape, torch.Tag.data_dependent_output} & set(function.tags))
        if from_device and (waits or not to_device or function.overloadpacket in _CHECKED):
            self.waits[function.__name__] += 1


def _is_stand_in(device):
    return device is not None and torch.device(device).type == NAME
