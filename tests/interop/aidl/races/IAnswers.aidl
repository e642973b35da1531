package races;

oneway interface IAnswers {
    void signalLevel(int level);
    void dialed();
}
