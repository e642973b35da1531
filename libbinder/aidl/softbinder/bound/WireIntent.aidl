package softbinder.bound;

/** An intent as it travels. The two arrays of extras have the same length. */
parcelable WireIntent {
    @nullable String packageName;
    @nullable String serviceName;
    @nullable String action;
    @nullable String data;
    String[] extraKeys;
    String[] extraValues;
}
