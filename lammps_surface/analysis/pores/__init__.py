"""The sizes of pores, ligaments and necks."""
