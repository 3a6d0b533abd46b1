"""Does what host.c does, through ctypes. A handle passes as a 64-bit integer."""

import sys
from collections.abc import Iterator
from contextlib import closing
from ctypes import CDLL, CFUNCTYPE, byref, c_char_p, c_int32, c_int64, c_uint64, c_void_p
from itertools import islice

OK = 0
Visitor = CFUNCTYPE(c_int32, c_void_p, c_void_p, c_int64)


class LingayError(Exception):
    """A call gave a status other than OK."""


class Primes:
    """One instance of the library."""

    def __init__(self, path: str) -> None:
        self._library = CDLL(path)
        self._library.primes_lgy_error.restype = c_char_p
        self._instance = c_void_p()
        self._check(self._library.primes_lgy_open(None, byref(self._instance)))

    def close(self) -> None:
        self._library.primes_lgy_close(self._instance)
        self._instance = c_void_p()

    def __iter__(self) -> Iterator[int]:
        source, pulled, prime = c_uint64(), c_uint64(), c_int64()
        self._call("all", byref(source))
        while True:
            self._call("pull", source, byref(pulled))
            self._call("lgy_pulled_split", pulled, byref(prime), byref(source))
            try:
                yield prime.value
            except GeneratorExit:
                self._library.primes_lgy_source_release(self._instance, source)
                raise

    def factors(self, number: int) -> list[int]:
        found: list[int] = []

        def visit(_instance: int, _context: int | None, factor: int) -> int:
            found.append(factor)
            return OK

        callback, function = Visitor(visit), c_uint64()
        self._call("lgy_fn_int_to_unit_from_callback", callback, None, byref(function))
        try:
            self._call("factorise", c_int64(number), function)
        finally:
            self._call("lgy_fn_int_to_unit_release", function)
        return found

    def _call(self, name: str, *arguments: object) -> None:
        self._check(self._library[f"primes_{name}"](self._instance, *arguments))

    def _check(self, status: int) -> None:
        if status != OK:
            raise LingayError(self._library.primes_lgy_error(self._instance).decode())


def main() -> None:
    with closing(Primes(sys.argv[1])) as primes:
        print("primes:", *islice(primes, 8))
        print("factors of 360:", *primes.factors(360))
        try:
            primes.factors(0)
        except LingayError as error:
            print("error:", error)


if __name__ == "__main__":
    main()
