package races;

interface ITenant {
    oneway void onLeaseEnded();
}
