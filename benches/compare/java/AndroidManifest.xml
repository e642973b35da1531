<manifest xmlns:android="http://schemas.android.com/apk/res/android" package="bench">
  <application>
    <service android:name=".FirstBind$Remote" android:process=":remote"/>
  </application>
</manifest>
