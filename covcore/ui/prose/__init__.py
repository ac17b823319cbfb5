"""The sentences that pages say."""
