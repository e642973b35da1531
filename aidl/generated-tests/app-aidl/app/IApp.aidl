package app;

parcelable Note {
    String title;
    List<String> lines;
    Note reply;
    int stars;
}

interface IApp {
    String greet(String name, in Note note, in String[] names, IApp other);
    void fill(out Note note, out int[] numbers);
}
