<manifest xmlns:android="http://schemas.android.com/apk/res/android" package="org.softbinder.bench">
  <application>
    <service android:name="bench.FirstBind$Remote" android:process=":remote"/>
  </application>
</manifest>
