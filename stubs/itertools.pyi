# Every iterator here reads its sources, and gives out their elements only.
__default__ = Viewed
