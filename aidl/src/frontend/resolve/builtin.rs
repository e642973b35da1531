//! The types that need no file.

use crate::model::{JavaType, TypeKind};

/// A type of the language, by its simple name or by the name that Java imports it under.
pub fn language_type(name: &str) -> Option<TypeKind> {
    Some(match name {
        "boolean" => TypeKind::Boolean,
        "byte" => TypeKind::Byte,
        "char" => TypeKind::Char,
        "int" => TypeKind::Int,
        "long" => TypeKind::Long,
        "float" => TypeKind::Float,
        "double" => TypeKind::Double,
        "String" | "java.lang.String" => TypeKind::String,
        "CharSequence" | "java.lang.CharSequence" => TypeKind::Java(JavaType::CharSequence),
        "List" | "java.util.List" => TypeKind::Java(JavaType::List),
        "Map" | "java.util.Map" => TypeKind::Java(JavaType::Map),
        "IBinder" | "android.os.IBinder" => TypeKind::Binder,
        "FileDescriptor" | "java.io.FileDescriptor" => TypeKind::FileDescriptor,
        "ParcelFileDescriptor" | "android.os.ParcelFileDescriptor" => {
            TypeKind::ParcelFileDescriptor
        }
        "ParcelableHolder" | "android.os.ParcelableHolder" => TypeKind::ParcelableHolder,
        _ => return None,
    })
}

/// A parcelable of Android's framework that libbinder implements.
pub fn implemented_parcelable(name: &str) -> Option<TypeKind> {
    Some(TypeKind::Java(match name {
        "android.os.Bundle" => JavaType::Bundle,
        "android.os.PersistableBundle" => JavaType::PersistableBundle,
        "android.content.ComponentName" => JavaType::ComponentName,
        "android.content.Intent" => JavaType::Intent,
        "android.graphics.Rect" => JavaType::Rect,
        "android.net.Uri" => JavaType::Uri,
        _ => return None,
    }))
}

/// Android's build lets a file use the SDK's parcelables without importing them.
const SDK_PARCELABLES: &[(&str, &str)] = &[
    ("android.accounts", "Account AuthenticatorDescription"),
    ("android.app", "AutomaticZenRule Notification NotificationChannel NotificationChannelGroup"),
    ("android.app", "PendingIntent Person RemoteAction RemoteInput SearchableInfo WallpaperInfo"),
    ("android.appwidget", "AppWidgetProviderInfo"),
    ("android.bluetooth", "BluetoothClass BluetoothDevice"),
    ("android.content", "AttributionSource ClipData ClipDescription ComponentName ContentValues"),
    ("android.content", "Intent IntentFilter IntentSender LocusId SyncResult"),
    ("android.content.pm", "ActivityInfo ApplicationInfo FeatureInfo PackageInfo PermissionInfo"),
    ("android.content.pm", "ProviderInfo ResolveInfo ServiceInfo ShortcutInfo Signature"),
    ("android.content.res", "AssetFileDescriptor ColorStateList Configuration"),
    ("android.database", "CursorWindow"),
    ("android.graphics", "Bitmap Insets Point PointF Rect RectF Region"),
    ("android.graphics.drawable", "Icon"),
    ("android.hardware", "HardwareBuffer"),
    ("android.hardware.usb", "UsbAccessory UsbDevice"),
    ("android.location", "Address Criteria Location"),
    ("android.media", "AudioAttributes AudioFormat MediaDescription MediaMetadata Rating"),
    ("android.net", "DhcpInfo IpPrefix LinkAddress LinkProperties MacAddress Network"),
    ("android.net", "NetworkCapabilities NetworkInfo NetworkRequest ProxyInfo RouteInfo Uri"),
    ("android.net.wifi", "ScanResult WifiConfiguration WifiInfo"),
    ("android.nfc", "NdefMessage NdefRecord Tag"),
    ("android.os", "Bundle LocaleList Message Messenger ParcelUuid PatternMatcher"),
    ("android.os", "PersistableBundle ResultReceiver SharedMemory UserHandle VibrationEffect"),
    ("android.os", "WorkSource"),
    ("android.telecom", "PhoneAccount PhoneAccountHandle"),
    ("android.telephony", "CellInfo ServiceState SignalStrength SubscriptionInfo"),
    ("android.view", "DragEvent InputDevice InputEvent KeyEvent MotionEvent Surface"),
    ("android.view", "SurfaceControl"),
    ("android.view.accessibility", "AccessibilityEvent AccessibilityNodeInfo"),
    ("android.view.inputmethod", "CompletionInfo EditorInfo ExtractedText InputMethodInfo"),
    ("android.widget", "RemoteViews"),
];

/// The qualified name of one of the SDK's parcelables.
pub fn sdk_parcelable(simple_name: &str) -> Option<String> {
    SDK_PARCELABLES
        .iter()
        .find(|(_, names)| names.split(' ').any(|name| name == simple_name))
        .map(|(package, _)| format!("{package}.{simple_name}"))
}
