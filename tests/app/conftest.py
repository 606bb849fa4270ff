from tests.workflow.bench import bench, site

__all__ = ["bench", "site"]
