<?xml version="1.0" encoding="utf-8"?>
<manifest xmlns:android="http://schemas.android.com/apk/res/android" package="com.example.books">
    <application>
        <service android:name=".BookService" android:process=":remote" android:exported="true">
            <intent-filter>
                <action android:name="com.example.books.BROWSE" />
            </intent-filter>
        </service>
    </application>
</manifest>
