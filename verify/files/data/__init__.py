"""The one reader of numeric data files, shared by every command.

`read_data` gives values on the scheme's grid, `read_matrix` a plain array, and
`read_variables` every array of a file that holds several.
"""

from verify.files.data.formats import read_matrix, read_variables
from verify.files.data.matrix import Matrix
from verify.files.data.profile import Profile, read_data

__all__ = ["Matrix", "Profile", "read_data", "read_matrix", "read_variables"]
