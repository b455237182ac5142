from concurrent.futures import ThreadPoolExecutor

from threadpoolctl import threadpool_limits

from cmrviz.numerics.threads import _blas, one_blas_thread


def blas_threads():
    return max(library["num_threads"] for library in _blas().info())


def test_one_thread_sets_the_limit_and_another_lifts_it():
    first, second = one_blas_thread(), one_blas_thread()
    with threadpool_limits(2), ThreadPoolExecutor(1) as other:
        other.submit(first.__enter__).result()
        with second:
            other.submit(first.__exit__, None, None, None).result()
            assert blas_threads() == 1
        assert blas_threads() == 2
