"""The range coder: "Segments" in docs/format/coefficients.md."""

from bisect import bisect_right

from .tables import TABLES


class Segment:
    def __init__(self, data):
        self.data = data
        self.x = self.at = 0
        while self.at < len(data) and (self.x < 2**31 or (len(data) - self.at) % 2):
            self.x = self.x << 8 | data[self.at]
            self.at += 1

    def take(self, low, high):
        self.x = (high - low) * (self.x >> 15) + (self.x & 32767) - low
        if self.x < 2**31 and self.at < len(self.data):
            self.x = self.x << 16 | self.data[self.at] << 8 | self.data[self.at + 1]
            self.at += 2

    def symbol(self, table):
        cumulative = TABLES[table].cumulative
        symbol = bisect_right(cumulative, self.x & 32767) - 1
        self.take(cumulative[symbol], cumulative[symbol + 1])
        return symbol

    def raw(self, n):
        value = 0
        while n:
            bits = min(n, 15)
            part = (self.x & 32767) >> (15 - bits)
            self.take(part << (15 - bits), (part + 1) << (15 - bits))
            value, n = value << bits | part, n - bits
        return value

    def flag(self, p):
        result = self.x & 32767 >= p
        self.take(*((p, 32768) if result else (0, p)))
        return result

    def escape(self):
        n = 2
        while n < 30 and self.raw(1):
            n += 1
        return 12 + 2**n + self.raw(n)

    def index(self, table, shift):
        high = self.symbol(table)
        if high == 16:
            high = min(self.escape(), 2**30 >> shift)
        return high << shift | self.raw(shift)
