package probe

import android.app.Service
import android.content.Intent
import android.os.Handler
import android.os.IBinder
import android.os.Message
import android.os.Messenger

/** Answers each message with the sum of its arguments. */
class MessengerService : Service() {
    private val messenger by lazy {
        Messenger(Handler(mainLooper) { request ->
            request.replyTo.send(Message.obtain(null, request.arg1 + request.arg2))
            true
        })
    }

    override fun onBind(intent: Intent): IBinder = messenger.binder
}
